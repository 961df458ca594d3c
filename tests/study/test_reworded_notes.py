from picks import refraction_picks, study_of

from tomoreg.workflow.released import _stored_remarks


def test_a_stores_digest_is_found_again_after_its_notes_are_reworded(tmp_path):
    study = study_of(tmp_path, refraction_picks())
    facts, then = study.tables["site"].facts, study.labels("site")
    stored = {"notes": facts["notes"], "warnings": [*facts["warnings"], "The job added this one."]}
    facts |= {kind: [sentence.upper() for sentence in facts[kind]] for kind in stored}
    assert study.labels("site") != then
    assert then in [study.labels("site", **remarks) for remarks in _stored_remarks(stored)]
