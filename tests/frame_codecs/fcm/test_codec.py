import shutil
from contextlib import suppress

import numpy as np
import pytest

from edge_sender.sources import open_source
from firstk.simulation.flow import Camera
from firstk.simulation.score import simulate
from frame_codecs.fcm.header import INNER_CODECS, TOOLS
from frame_codecs.interface import Budget, CodecError, CodecOptions, Quality
from frame_codecs.picture import Picture
from frame_codecs.registry import find_codec, load_codec
from netem_profiles.load import load_link
from tests import needs
from tests.split import GOLDEN_BUNDLE, quick_bundle


def fcm(**options):
    return load_codec("fcm", CodecOptions(model=quick_bundle(), **options))


@pytest.fixture(scope="module")
def decoder():
    return fcm().decoder()


@pytest.fixture(scope="module")
def face():
    return next(open_source(needs.shared("data/clips/foreman.mp4")).frames()).picture


def answer(decoder, state):
    (model,) = decoder.models
    return model.description.candidates(model.graph.named(decoder.features(state))).scores


def score_error(decoder, picture, state):
    (model,) = decoder.models
    features = model.edge.named({model.edge.input_names[0]: model.description.input.tensor(picture)})
    exact = model.description.candidates(model.graph.named(features)).scores
    return np.linalg.norm(answer(decoder, state) - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("inner", INNER_CODECS)
def test_the_server_finds_what_the_whole_model_does(decoder, face, inner):
    frame = fcm(inner=inner).encoder().encode(face, Quality(100))

    state = decoder.parse(frame.data, 8, face.size)

    assert decoder.models[0].finish(decoder.features(state), face.size)[0].label == "person"
    assert score_error(decoder, face, state) < 0.2


def test_more_channels_and_more_quality_both_bring_the_answer_nearer(decoder, face):
    frames = [fcm().encoder().encode(face, Quality(level)) for level in (0, 40, 100)]

    by_quality = [score_error(decoder, face, frame.state_after(8)) for frame in frames]
    by_channels = [score_error(decoder, face, frames[-1].state_after(k)) for k in (1, 4, 8)]

    assert by_quality == sorted(by_quality, reverse=True)
    assert by_channels == sorted(by_channels, reverse=True)
    assert len(frames[0].data) < len(frames[1].data) / 3 < len(frames[2].data) / 9


@pytest.mark.parametrize("inner", INNER_CODECS)
def test_any_prefix_gives_just_the_first_channels_of_the_whole(decoder, face, inner):
    frame = fcm(inner=inner).encoder().encode(face, Quality(60))
    whole = frame.state_after(8)

    for k, layer in enumerate(whole.packing.layers, 1):
        values = decoder.parse(frame.first(k), k, face.size).values
        assert np.array_equal(values[: layer.stop], whole.values[: layer.stop])
        assert not values[layer.stop :].any()


@pytest.mark.parametrize("tool", TOOLS)
def test_a_frame_says_which_tools_it_was_coded_with(decoder, face, tool):
    usual, without = (
        fcm(without=frozenset(each)).encoder().encode(face, Quality(30)) for each in ((), [tool])
    )

    states = [decoder.parse(each.data, 8, face.size) for each in (usual, without)]

    assert not np.array_equal(*(answer(decoder, state) for state in states))
    assert np.corrcoef(states[0].values, states[1].values)[0, 1] > 0.95


def test_pruned_channels_are_filled_with_the_mean_of_their_layer(face):
    state = fcm().encoder().encode(face, Quality(30)).state_after(8)

    filled = [
        (own[0], state.values[layer].mean())
        for layer in state.packing.layers
        for channel in np.unique(state.packing.channels[layer])
        if len(own := state.values[layer][state.packing.channels[layer] == channel]) > 1 and np.ptp(own) == 0
    ]

    assert any(value and value == pytest.approx(mean, rel=1e-3) for value, mean in filled)


@pytest.mark.parametrize("size_bytes", [300, 1500])
def test_a_frame_comes_near_its_budget(face, size_bytes):
    assert 0.6 * size_bytes < len(fcm().encoder().encode(face, Budget(size_bytes)).data) < 1.5 * size_bytes


@pytest.mark.parametrize(("level", "quality"), [(0, 0), (0, 100), (114, 50), (255, 100)])
def test_a_blank_scene_costs_little_and_stays_empty(decoder, level, quality):
    blank = Picture.from_bgr(np.full((99, 151, 3), level, np.uint8))

    frame = fcm().encoder().encode(blank, Quality(quality))

    state = decoder.parse(frame.data, 8, blank.size)
    assert len(frame.data) < 30 * (quality + 1)
    assert decoder.models[0].finish(decoder.features(state), blank.size) == []
    assert (decoder.render(state).size, np.ptp(decoder.render(state).y)) == (blank.size, 0)


@pytest.mark.parametrize("inner", INNER_CODECS)
def test_damage_gives_an_error_or_finite_features(decoder, face, inner):
    data, rng = fcm(inner=inner).encoder().encode(face, Quality(20)).data, np.random.default_rng(0)
    for at in rng.integers(len(data), size=25):
        damaged = data[:at] + rng.bytes(1) + data[at + 1 :][: rng.choice([0, len(data)])]
        with suppress(CodecError):
            features = decoder.features(decoder.parse(damaged, 8, face.size))
            assert all(np.isfinite(each).all() for each in features.values())


def test_behind_the_gate_frames_shrink_with_the_link_and_loss_spoils_none_that_follow(decoder, face):
    camera = Camera(fps=5, picture=lambda number: face, codec=fcm())

    flow, _ = simulate(load_link("3s rate 200kbit delay 50ms; rate 40kbit loss 10%"), 8, camera)

    early, late = ([frame for at, frame in flow.record.received if a < at < b] for a, b in ((2, 3), (5, 8)))
    assert len(late) >= 8
    assert np.mean([len(each.data) for each in late]) < np.mean([len(each.data) for each in early]) / 2
    for frame in late:
        assert frame.reference_id is None
        assert answer(decoder, decoder.parse(frame.data, frame.k, frame.size)).max(0).argmax() == 0


def test_another_bundle_is_refused_by_name():
    wanted = fcm().model_id

    with pytest.raises(CodecError, match=rf"'{wanted}' is not here \(there is \w+ in v1-bundle\)"):
        find_codec("fcm", wanted, [GOLDEN_BUNDLE])
    with pytest.raises(CodecError, match=rf"'{wanted}' is not here \(there is none\)"):
        find_codec("fcm", wanted)
    with pytest.raises(CodecError, match="make one with `firstk split`"):
        load_codec("fcm")


def test_a_bundle_that_is_mixed_or_damaged_is_refused(tmp_path):
    options = CodecOptions(model=shutil.copytree(quick_bundle(), tmp_path / "mixed"))

    shutil.copy(GOLDEN_BUNDLE / "transform.npz", options.model)
    with pytest.raises(CodecError, match=r"transform\.npz is damaged"):
        load_codec("fcm", options)
    (options.model / "transform.npz").unlink()
    with pytest.raises(CodecError, match=r"cannot read .*`firstk split` wrote"):
        load_codec("fcm", options)
