from dwcnc.web.dashboard.watched import Recent


def fed(slots):
    """A link that carries 4 a slot until slot 100, and then nothing."""
    recent = Recent()
    for slot in slots:
        recent.add(slot, {"carried": [4 * min(slot, 100)]})
    start, end, means = recent.means()
    return start, end, means["carried"].tolist()


def test_the_past_is_forgotten():
    assert fed(range(0, 101, 20)) == (40, 100, [4])
    assert fed(range(0, 161, 20)) == (100, 160, [0])


def test_a_pause_keeps_the_picture():
    assert fed([*range(0, 101, 20), *[100] * 50]) == (40, 100, [4])


def test_single_steps_are_pooled():
    assert fed(range(106)) == (95, 105, [2])


def test_the_first_snapshot_covers_the_run_so_far():
    assert fed([0]) == (0, 0, [0])
    assert fed([200]) == (0, 200, [2])
