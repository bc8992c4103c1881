from codec_lab.progressive.render_graph import render_graph
from frame_codecs.progressive.network import GRAPH_FILE


def test_the_shipped_render_graph_is_the_one_that_its_source_builds():
    assert GRAPH_FILE.read_bytes() == render_graph()
