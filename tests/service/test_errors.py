import pytest

from service.errors import suggestion

KNOWN = [
    "copper",
    "coconut_manjeri",
    "coconut_neeleswaram",
    "Café, 5%",
    "cocoa",
    "brent",
    "brent_monthly",
]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("coper", "Did you mean 'copper'?"),
        ("Brent", "Did you mean 'brent'?"),
        ("cafe", "Did you mean 'Café, 5%'?"),
        ("coco", "Did you mean 'cocoa'?"),
        ("neeles", "Did you mean 'coconut_neeleswaram'?"),
        ("conut", "Did you mean 'coconut_manjeri' or 'coconut_neeleswaram'?"),
        (
            "zinc",
            "Choose from: copper, coconut_manjeri, coconut_neeleswaram, "
            "'Café, 5%', cocoa, brent, brent_monthly.",
        ),
    ],
)
def test_a_mistyped_or_shortened_name_gets_a_suggestion(typed, said):
    assert suggestion(typed, KNOWN) == said
