"""Get an alignment: from ColabFold's MMseqs2 service, or by searching a local file of sequences."""

from psp.evidence.msa_database import database_alignment
from psp.evidence.msa_server import announce_fair_use, server_alignment

__all__ = ["announce_fair_use", "database_alignment", "server_alignment"]
