"""The code in the pages on Python and embedding runs as it stands."""

import re
import sys

from support.harness import BUILD, EXAMPLES, ROOT, execute
from support.native import INCLUDE, LIBRARY


def code_blocks(page, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert blocks
    return "\n".join(blocks)


def test_the_python_page(tmp_path):
    script = code_blocks("python.md", "python")
    done = execute(sys.executable, "-c", script, env={"PYTHONPATH": BUILD / "python"}, cwd=tmp_path)
    assert len(re.findall(r"^ *mu ", done.stdout, re.MULTILINE)) == 3


def test_the_embedding_page(tmp_path):
    (tmp_path / "main.c").write_text(code_blocks("embedding.md", "c"))
    execute("cc", f"-I{INCLUDE}", "main.c", LIBRARY, cwd=tmp_path)
    env = {"LD_LIBRARY_PATH": LIBRARY.parent}
    assert "mcse" in execute(tmp_path / "a.out", EXAMPLES / "gandk.json", env=env).stdout.lower()
