"""Users' restraint files, one format to a module. `registry` lists the readers."""
