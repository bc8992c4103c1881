"""The stack's files, and copies of them that fit this machine."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"
STACK_FILE, CAMERA_FILE = ROOT / "docker-compose.yml", DEPLOY / "camera/docker-compose.yml"
CLUSTER_FILE, INGEST_FILE = ROOT / "docker-compose.cluster.yml", DEPLOY / "ingest.yml"


def copy_with(source, folder, replacements):
    text = source.read_text()
    for old, new in replacements.items():
        assert old in text, f"{source} no longer has {old!r}"
        text = text.replace(old, str(new))
    (folder / source.name).write_text(text)
    return folder / source.name
