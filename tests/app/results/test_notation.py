import pytest

from emrom_fenicsx.app.results.notation import frequency, frequency_digits, noise_among, percent, quantity


def test_two_close_frequencies_get_the_digits_that_tell_them_apart():
    folds = [10330506.5, 10330507.7]
    assert [frequency(each, frequency_digits(folds)) for each in folds] == ["10.3305065 MHz", "10.3305077 MHz"]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(112.0, "V", "112 V"), (999.9999, "V", "1 kV"), (-0.0, "F", "0 F"), (1.426e19, "Ω", "1.426e+19 Ω")],
)
def test_a_quantity_has_a_prefix_only_where_one_fits(value, unit, text):
    assert quantity(value, unit) == text


def test_rounding_beside_larger_values_is_zero():
    assert quantity(-8e-29, "F", noise=noise_among([2e-15, -8e-29])) == "0 F"
    assert percent(5e-7) == "below 0.0001 %"
