from core._base.cautions import Caution
from dashboard.framework.markup import ranked_notes


def test_a_flood_of_cautions_is_folded_and_counted():
    in_sight, folded = ranked_notes(["Routine.", *(Caution(f"Fault {n}.") for n in range(8))]).split("</summary>")
    assert "Fault 0." in in_sight and "Fault 4. (+4, with 3 more cautions)" in in_sight
    assert folded.index("Fault 5.") < folded.index("Fault 7.") < folded.index("Routine.")
