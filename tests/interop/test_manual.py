"""The README's commands work, and links lead somewhere. `tests/python` runs the other examples."""

import re
import subprocess
import sys

from harness import ROOT


def run_block(page, language, containing, server, folder):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    code = next(block for block in blocks if containing in block)
    command = ["bash", "-euo", "pipefail", "-c"] if language == "sh" else [sys.executable, "-c"]
    code = code.replace("127.0.0.1:8080", server.address)
    return subprocess.check_output([*command, code], cwd=folder, text=True)


def test_the_readme_goes_from_a_preset_to_a_figure(server, tmp_path):
    run_block("README.md", "sh", "curl", server, tmp_path)
    assert "COVQ" in (tmp_path / "curve.svg").read_text()


def test_every_link_between_pages_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
