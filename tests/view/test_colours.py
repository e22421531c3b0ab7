from emrom_fenicsx.view.colours import BOUNDARIES, distinct_colours


def test_no_two_of_many_tags_share_a_colour():
    assert len(set(distinct_colours(BOUNDARIES, [f"tag {k}" for k in range(100)]).values())) == 100
