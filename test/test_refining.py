"""Learning from the engine's mistakes, and from a user's labels."""

import numpy as np
import pytest
from scipy.special import logit

from roofsmith.core.faults import shipped
from roofsmith.core.faults.examples import Examples
from roofsmith.core.faults.features import COLUMNS
from roofsmith.core.faults.forest import PRESETS, Classifier, grow
from roofsmith.core.faults.lessons import lessons_of
from roofsmith.core.faults.refining import reach
from roofsmith.core.faults.taxonomy import LABELS, NEEDS_A_PERSON
from roofsmith.core.faults.training import learn, train_on_labels
from roofsmith.core.faults.trials import run_trial
from roofsmith.core.settings import TrainingSettings
from support import Log

UNSEEN = 1001, 1003, 1005  # seeds of towns beyond those that the shipped classifier learnt from


@pytest.fixture(scope="module")
def lessons():
    return [each for seed in UNSEEN for each in lessons_of(run_trial(seed), seed)]


@pytest.fixture(scope="module")
def rows(lessons):
    return np.array([each.whole_row(shipped.part_trees()) for each in lessons], np.float32)


@pytest.fixture(scope="module")
def base():
    return Classifier.load(shipped.CLASSIFIER)


def labelled(rows, labels):
    return Examples.of([(row, own, at) for at, (row, own) in enumerate(zip(rows, labels))])


def test_the_shipped_classifier_ranks_the_mistakes_in_towns_that_it_has_not_seen(
    lessons, rows, base
):
    priority = base.predict(rows, "2")[NEEDS_A_PERSON]
    is_wrong = np.array([NEEDS_A_PERSON in each.labels["2"] for each in lessons])
    assert min(is_wrong.sum(), (~is_wrong).sum()) >= 15
    ours, by_rmse = (
        (own[is_wrong, None] > own[~is_wrong]).mean()
        for own in (priority, rows[:, COLUMNS["rmse"][0]])
    )
    assert ours > max(0.8, by_rmse + 0.03)
    assert priority.mean() == pytest.approx(is_wrong.mean(), abs=0.1)


def test_thirteen_labels_that_are_all_wrong_cannot_wreck_it(rows, base):
    before = base.predict(rows, "2")
    best = np.argsort(before[NEEDS_A_PERSON])[:13]
    refined = learn(labelled(rows[best], [{"BOS", "FIG"}] * 13), TrainingSettings(), Log())
    after = refined.predict(rows, "2")
    moved = logit(after[NEEDS_A_PERSON]) - logit(before[NEEDS_A_PERSON])
    assert 0.5 < moved.min() <= moved.max() <= reach(13) + 0.01
    assert (after["BOS"] >= 0.5).sum() <= (before["BOS"] >= 0.25).sum() < len(rows) / 4
    assert np.array_equal(refined.predict(rows, "1")["BIG"], base.predict(rows, "1")["BIG"])


def test_many_labels_teach_it_a_users_own_standard_and_the_log_says_how_well(rows, base):
    """This user wants to see every roof that is a little worse than most."""
    chances = base.predict(rows, "2")[NEEDS_A_PERSON]
    kept = np.flatnonzero(chances < 0.5)
    is_wrong = chances[kept] > np.median(chances[kept])
    labels = [{"FUS"} if each else set() for each in is_wrong]
    examples = labelled(np.tile(rows[kept], (8, 1)), labels * 8)
    refined = train_on_labels(examples, TrainingSettings(), log := Log())
    assert ((refined.predict(rows[kept], "2")[NEEDS_A_PERSON] >= 0.5) == is_wrong).mean() > 0.85
    assert f"{len(examples)} labelled buildings, {8 * is_wrong.sum()} of them with" in log.infos[0]
    assert log.infos[0].endswith(f"and the shipped one {8 * (~is_wrong).sum()}.")


def test_too_few_labels_for_cross_validation_or_for_forests_alone_are_said_to_be(rows):
    examples = labelled(rows[:3], [set(), {"FUS"}, set()])
    train_on_labels(examples, TrainingSettings(add_simulated=False), log := Log())
    assert log.infos == ["3 labelled buildings, 1 of them with errors. Cross-validation needs 5."]
    assert "3 labels alone are too few" in log.warnings[0]


def test_a_stored_forest_predicts_as_scikit_learn_does(lessons, rows, tmp_path):
    from sklearn.ensemble import RandomForestClassifier

    wrong, used = np.array(["FUS" in each.labels["2"] for each in lessons]), list(range(40, 120))
    grown = grow(rows, wrong, used, PRESETS["roofsmith"])[0]
    Classifier({("2", LABELS[0]): grown}, "test").save(tmp_path / "c.npz")
    theirs = RandomForestClassifier(**PRESETS["roofsmith"], random_state=0)
    theirs.fit(rows[:, used], wrong)
    ours = Classifier.load(tmp_path / "c.npz").predict(rows, "2")[LABELS[0]]
    assert ours == pytest.approx(theirs.predict_proba(rows[:, used])[:, 1], abs=0.001)
