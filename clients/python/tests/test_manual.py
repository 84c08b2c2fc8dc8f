import re

import pytest
from conftest import ROOT

# scripts/python/samplers.py runs the blocks that need these.
HEAVY = re.compile("pymc|nutpie|numpyro|arviz")


@pytest.mark.parametrize(
    ("page", "shown"), [("README.md", "\np "), ("docs/python.md", "\nb[2] ")]
)
def test_the_pages_python_runs(python, page, shown):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text())
    script = python("".join(block for block in blocks if not HEAVY.search(block)))
    out, said = script.communicate(timeout=300)
    assert script.returncode == 0 and shown in out and "mcmctop: " not in said, said
