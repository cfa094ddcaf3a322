"""The pages, in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.helpers import QUICK, native, native_path, pdb_text, write

pytestmark = pytest.mark.skipif(
    not shutil.which("chromium"), reason="there is no chromium on PATH; on Debian, `apt-get install chromium`"
)

# Drives the viewer as a user would, and tells the top window what it saw.
PROBE = """<script>
addEventListener("load", () => {
  const canvas = document.getElementById("viewer"), views = [canvas.toDataURL()];
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  canvas.dispatchEvent(new PointerEvent("pointerdown", { clientX: 10, clientY: 10 }));
  dispatchEvent(new PointerEvent("pointermove", { clientX: 90, clientY: 40 }));
  views.push(canvas.toDataURL());
  document.querySelectorAll("#models button")[1].click();
  views.push(canvas.toDataURL());
  document.querySelector("#switches input").click();
  views.push(canvas.toDataURL());

  const { left, top: upper, width, height } = canvas.getBoundingClientRect(), names = new Set();
  dispatchEvent(new PointerEvent("pointerup"));
  for (let x = 0; x < width; x++) {
    canvas.dispatchEvent(new PointerEvent("pointermove", { clientX: left + x, clientY: upper + height / 2 }));
    names.add(document.getElementById("pointed-at").textContent);
  }
  top.postMessage({
    names: [...names],
    painted: pixels.filter((value, k) => k % 4 == 3 && value).length / (pixels.length / 4),
    views: new Set(views).size,
    pictures: [...document.querySelectorAll(".plot > svg")].filter((plot) => plot.clientWidth > 100).length,
    bold: document.querySelectorAll("b").length,
    text: document.body.innerText,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  }, "*");
});
</script>"""
LISTENER = '<script>addEventListener("message", (event) => { document.title = JSON.stringify(event.data); });</script>'


def browse(path, in_notebook=False):
    """What PROBE sees of a page: on its own, or in the kind of frame that a notebook gives it."""
    page = Path(path).read_text()
    assert not re.search(r'(src|href)="(https?:)?//', page)
    page = page.replace("</body>", f"{PROBE}</body>")
    if in_notebook:
        page = f'<iframe sandbox="allow-scripts" width="800" height="600" srcdoc="{html.escape(page)}"></iframe>'
    probed = write("probed.html", f'{page}<meta charset="utf-8">{LISTENER}').absolute()

    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={Path.cwd() / 'profile'}",
        "--window-size=1200,800",
        # Wait for the probe's message. Chromium would not wait for a frame that has a process of its own.
        "--virtual-time-budget=2000",
        "--disable-features=IsolateSandboxedIframes",
    ]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root otherwise
    command = ["chromium", *flags, "--dump-dom", probed.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    return json.loads(html.unescape(re.search("<title>({.*})</title>", shown)[1]))


@pytest.mark.parametrize("in_notebook", [False, True], ids=["alone", "in a notebook"])
def test_the_report_draws_turns_fits_and_shows_a_header_as_text(psp_command, in_notebook):
    write("in.fasta", f">p </script><b>bold</b> $x^$\n{native('1BXY_B')[0]}\n")
    write("links.csv", "residue1,residue2,upper\n103,150,40\n")
    own = "--restraints", "links.csv", "--first-residue", 101, "--own-numbering"
    psp_command("fold", "in.fasta", "--native", native_path("1BXY_B"), *own, *QUICK)
    seen = browse("psp-results/p/report.html", in_notebook)
    assert 0.02 < seen["painted"] < 0.6 and (seen["views"], seen["pictures"], seen["bold"]) == (4, 10, 0)
    assert "</script><b>bold</b>" in seen["text"] and "Deviation from the native" in seen["text"]
    assert seen["overflow"] == 0
    residues = {f"{letter}{number}" for number, letter in enumerate(native("1BXY_B")[0], start=101)}
    assert residues & set(seen["names"]) and set(seen["names"]) <= residues | {"", "native"}
    assert ("model_1.pdb" in seen["text"]) != in_notebook  # a link, which would lead nowhere from a notebook
    stored = json.loads(Path("psp-results/p/result.json").read_text())["models"][0]["estimated_tm_score"]
    assert f"estimated TM-score {stored:.2f}." in seen["text"]


def test_the_comparison_page(psp_command):
    sequence, atoms = native()
    models = write("<b>$a^$.pdb", pdb_text(sequence, atoms)), write("b.pdb", pdb_text(sequence[:50], atoms[:50] * 1.2))
    result = psp_command("evaluate", *models, "--native", native_path("1PTF_A"), "--report", "page.html")
    assert "57%" in result.out and "87 residues" in result.out
    seen = browse("page.html")
    assert seen["painted"] > 0.02 and (seen["views"], seen["pictures"], seen["bold"]) == (4, 1, 0)
