from tests.pages import charts_of, words
from tests.showcase import BANK, MARKUP, RISING


def test_the_scoreboard_sets_their_errors_beside_ours_and_naives(client):
    response = client.get("/series/copper")
    assert MARKUP not in response.text
    board = words(response.text.partition('id="outside"')[2].partition("</section>")[0])
    assert f"{BANK} 0 to 2 months ahead 40 periods 117 forecasts 1 " in board
    assert "better significant with replays" in board
    assert (
        "last forecast on 2025-01-05: 1,601 for 2025-01 (wavecast then: 1,598)" in board
    )
    assert 'id="outside"' not in client.get("/series/tin").text


def test_their_newest_forecasts_are_on_the_chart(client):
    fan = charts_of(client.get("/series/copper"))[0]
    [points] = [
        one["points"] for one in fan["lines"] if one["label"] == f"{BANK}, 2025-01-05"
    ]
    assert points[-4:] == [None, *(RISING[-3:] + 1)]
