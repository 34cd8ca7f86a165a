import re
import shlex

import h5py
from support import ROOT


def test_the_examples_run_and_the_layout_is_described_in_full(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "docs/results.md").read_text(), {}
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else []:
            cli(*shlex.split(line)[1:])
    assert f"distance  {names['lengths'][0, 42]:.0f}\n" in cli("query", "distances.h5", 0, 42).out
    cli("sssp", "grid.h5", "--source", 0, "-o", "one.h5")
    for path in ("distances.h5", "central.h5", "one.h5"):
        with h5py.File(path) as file:
            parts = list(file.attrs)
            file.visit(parts.append)
        assert not [part for part in parts if not re.search(f"[`/]{part.rpartition('/')[2]}[`/]", text)]
