import pytest

from edge_sender.gating.protection import Protection
from protocol.packets import pack_packet, wire_bytes


@pytest.mark.parametrize(
    ("loss", "round_trip_s", "resends", "repair_span"),
    [
        (0.0, 0.2, False, 0),
        (0.05, 0.2, False, 4),
        (0.07, 0.2, False, 2),
        (0.25, 0.2, False, 1),
        (0.05, 0.03, True, 0),
        (0.21, 0.03, True, 2),
    ],
)
def test_protection_suits_loss_and_round_trip(loss, round_trip_s, resends, repair_span):
    protection = Protection.suited_to(loss, round_trip_s, reorder_s=0.0)
    assert (protection.resends, protection.repair_span) == (resends, repair_span)
    assert (protection.patience_s > round_trip_s) == resends


@pytest.mark.parametrize(("first_channel_end", "repairs"), [(500, [(0, 2)]), (3000, [(0, 2), (2, 2)])])
def test_only_the_fragments_of_the_first_channel_get_repair(first_channel_end, repairs):
    pieces = Protection(repair_span=2).pieces(1, bytes(6000), first_channel_end)
    assert [(piece.index, piece.covers) for piece in pieces if piece.covers] == repairs
    assert [piece.last for piece in pieces] == [False] * (len(pieces) - 1) + [True]


@pytest.mark.parametrize("repair_span", [0, 1, 4])
@pytest.mark.parametrize("budget", [400, 1000, 1300, 2500, 20_000])
def test_a_frame_sized_for_a_budget_costs_that_budget(repair_span, budget):
    protection = Protection(repair_span=repair_span)
    pieces = protection.pieces(1000, bytes(protection.body_bytes_within(budget)), 1)
    assert 0.9 < sum(wire_bytes(len(pack_packet(1000, piece))) for piece in pieces) / budget < 1.02
