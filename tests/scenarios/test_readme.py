"""The README's commands do what it says, and the docs' links lead somewhere."""

import re
import subprocess

from harness import ROOT, binary

README = (ROOT / "README.md").read_text()


def test_the_commands_give_a_miss_a_hit_a_replay_and_regions(nearside, tmp_path):
    start, *blocks = re.findall(r"```sh\n(.*?)```", README, re.S)
    assert start == "deploy/run\n"  # With no arguments, that builds and runs `serve`.
    server = nearside.serve()
    outputs = []
    for block in blocks:
        for command, promise in re.findall(r"^([^#\n].*)\n(?:# (.*))?", block, re.M):
            command = (command.replace("http://127.0.0.1:8080", server.url)
                       .replace("http://127.0.0.1:8081", server.admin_url)
                       .replace("build/nearside", binary()))
            done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True,
                                  env={"PATH": "/usr/bin:/bin"}, timeout=300)
            assert done.returncode == 0, done.stderr
            assert promise in done.stdout
            outputs.append(done.stdout)
    assert "fwd=miss" in outputs[0] and "; hit" in outputs[1]
    assert '"source":"coverage"' in outputs[-1]
    assert server.stats()["hits"] > 1000


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", page.read_text(), re.M)}


def test_links_between_pages_lead_to_a_file_and_a_heading():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        prose = re.sub(r"^    .*|`[^`\n]*`", "", page.read_text(), flags=re.M)
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken
