import pytest

from relbayes.cli.wording import in_flags, in_lines


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ("set layout='lots' [3 units].", "set --layout lots [3 units]."),
        ("set entry='start', time='stop it'.", "set --entry start --time 'stop it'."),
        ("set covariates=['a b', 'c'] or skip=[]", "set --covariates 'a b' c or --skip"),
        ("set status={0: 'right', 1: 'failed'}.", "set --status 0=right 1=failed."),
        ("set negative_censored=True, freeze=<age>.", "set --negative-censored true --freeze AGE."),
        (
            "name it with time=, or lower= and upper=.",
            "name it with --time, or --lower and --upper.",
        ),
        ('Try power="estimate", log=True or', "Try --set power=estimate --set log=true or"),
        ('Use method="bootstrap", or fit(). Then', "Rely on the posterior. Then"),
        ("State priors= that you can", "State `priors` (in the model file) that you can"),
        ("Use rb.weibayes(data, shape).", "Use Python's rb.weibayes(data, shape)."),
    ],
)
def test_advice_in_flags(python, flags):
    assert in_flags(python) == flags


def test_advice_in_a_model_files_lines():
    assert in_lines('Try power="estimate", log=True.') == 'Try power = "estimate", log = true.'
    question = in_lines("set status={0: 'right'}, layout='lots'.")
    assert question.startswith('set status = { 0 = "right" }, layout = "lots". ')
    assert "data = { file = " in question


@pytest.mark.parametrize("reword", [in_flags, in_lines])
def test_the_users_own_text_is_left_alone(reword):
    text = "A unit's column 'time=fit()' isn't \"log=True\", under Arrhenius(unit='C')."
    text += " Give --use stress=VALUE in out/time=3."
    assert reword(text) == text
