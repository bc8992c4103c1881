import pytest

from netem_profiles.load import load_link


@pytest.fixture
def read(tmp_path):
    """Loads text or bytes from a file whose name gives nothing away."""

    def read(content, **hints):
        path = tmp_path / "link"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_link(path, **hints)

    return read


@pytest.fixture
def steps(read):
    """Each uplink step's seconds and kbit/s."""

    def steps(content, **hints):
        found = read(content, **hints).up.steps
        return [(round(step.duration_s, 6), round(step.conditions.capacity_kbps, 6)) for step in found]

    return steps
