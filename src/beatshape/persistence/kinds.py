"""The kinds of part in format 2: each one's class, and the fitted fields that are saved of it.

The kinds and the fields are the format. A class may move, and a new field needs a default.
"""

from importlib import import_module
from typing import Any

_TABLE = "n_features_in_ feature_names_in_"
_LOG_ODDS = f"{_TABLE} classes_ case_"
_ENSEMBLE = "n_targets_ forests_ networks_ network_columns_ scales_"
_POINTS = "columns_ cuts_ points_ medians_ slope_ intercept_ has_exact_cuts_"
_STAGES = (
    "is_covariate_ ecg_model_ quantiles_ centres_ spreads_ coefficients_ weight_ intercept_ "
    "held_out_log_odds_"
)
_FOREST = "roots_ children_ feature_ threshold_ missing_left_ shares_"
_LINEAR = "coef_ intercept_ classes_ n_features_in_"

_OURS = {
    "classifier": (
        "pipeline.classifier.BeatClassifier",
        "classes_ case_ simulated_ features_ columns_ typical_ untrained_only_ models_ sigmoids_ "
        "thresholds_ spreads_ seen_ level_limits_",
    ),
    "regressor": (
        "pipeline.regressor.BeatRegressor",
        "simulated_ features_ columns_ typical_ untrained_only_ models_ centre_ scale_ "
        "spreads_ seen_",
    ),
    "survival": (
        "pipeline.survival.BeatSurvival",
        "simulated_ features_ columns_ typical_ untrained_only_ models_ slope_ intercept_ "
        "is_calibrated_ thresholds_ spreads_ seen_",
    ),
    "cox": ("models.survival.Cox", f"{_TABLE} coef_ intercept_"),
    "boosted hazard": ("models.survival.BoostedHazard", f"{_TABLE} trees_ intercept_"),
    "score of a hazard": ("models.survival.PointHazard", f"{_TABLE} {_POINTS}"),
    "blend of hazards": ("models.survival.BlendedHazard", f"{_TABLE} models_"),
    "select for a hazard": ("models.survival.BestForHazard", f"{_TABLE} columns_"),
    "beats": ("extraction.BeatExtractor", ""),
    "references": ("extraction.ReferenceLibrary", ""),
    "as published": ("extraction.AsPublished", "family_"),
    "topology": ("features.Topology", "leads_ common_types_"),
    "spiral": ("features.SpiralBeam", "leads_ library_"),
    "knmk": ("features.Knmk", "leads_"),
    "phase": ("features.PhasePortrait", "leads_"),
    "skeleton": ("features.Skeleton", "leads_"),
    "clinical": ("features.Clinical", "leads_"),
    "change": ("features.Change", "leads_"),
    "criteria": ("features.Criteria", "leads_"),
    "injury": ("features.Injury", "leads_"),
    "stemi": ("features.StemiCriteria", "leads_"),
    "variation": ("features.Variation", "leads_"),
    "rhythm": ("features.Rhythm", "leads_"),
    "compact": ("features.Compact", "leads_"),
    "beat to beat": ("features.BeatToBeat", "leads_"),
    "waveform": ("features.Waveform", "leads_"),
    "wavelet": ("features.Wavelet", "leads_"),
    "demographics": ("features.Demographics", "n_features_out_"),
    "covariates": ("features.Covariates", "categories_ schema_"),
    "table": ("features.Table", "categories_ schema_"),
    "minirocket": ("features.MiniRocket", "leads_ parameters_"),
    "by size": ("models.BySize", f"{_LOG_ODDS} model_"),
    "two stages": ("models.two_stage.TwoStage", f"{_LOG_ODDS} {_STAGES}"),
    "two stages of a number": ("models.two_stage.TwoStageRegressor", f"{_TABLE} {_STAGES}"),
    "two stages of a hazard": ("models.survival.TwoStageHazard", f"{_TABLE} {_STAGES}"),
    "ensemble": ("models.Ensemble", f"{_LOG_ODDS} {_ENSEMBLE}"),
    "ensemble regressor": ("models.ensemble.EnsembleRegressor", f"{_TABLE} {_ENSEMBLE}"),
    "score": ("models.PointScore", f"{_LOG_ODDS} {_POINTS}"),
    "score regressor": ("models.score.PointRegressor", f"{_TABLE} {_POINTS}"),
    "blend regressor": ("models.blend.BlendRegressor", f"{_TABLE} models_"),
    "territories": ("models.Territories", f"{_LOG_ODDS} walls_ columns_ models_"),
    "informed territories": (
        "models.prior.InformedTerritories",
        f"{_LOG_ODDS} walls_ columns_ models_ prior_columns_ scales_ weights_ layers_",
    ),
    "blend": ("models.Blend", f"{_LOG_ODDS} models_"),
    "stack": (
        "models.FamilyStack",
        f"{_LOG_ODDS} columns_ models_ weights_ intercept_ held_out_log_odds_",
    ),
    "lead vote": ("models.LeadVote", "classes_ case_ library_"),
    "resnet": (
        "models.ResNet",
        "classes_ case_ n_targets_ n_outputs_ leads_ weights_ loss_curve_ resumed_seconds_ "
        "outputs_",
    ),
    "logistic regression": ("models.logistic.Logistic", f"{_LOG_ODDS} coef_ intercept_ n_iter_"),
    "boosted trees": ("models.learners.trees.BoostedTrees", ""),
    "clip": ("models.tabular.Winsoriser", f"{_TABLE} bounds_"),
    "select": ("models.tabular.BestColumns", f"{_TABLE} columns_"),
    "rows": ("models.tabular.TrainingRows", f"{_TABLE} rows_ labels_"),
    "forest": ("models.forest.Forest", f"classes_ {_FOREST}"),
    "regression forest": ("models.forest.RegressionForest", _FOREST),
    "kernel": ("models.kernel.KernelMachine", "classes_ vectors_ weights_ intercept_ kernel_"),
}
# scikit-learn's, with the documented attributes that their predictions need. A fitted one that
# lists none is saved in another form.
THEIRS = {
    "pipeline": ("pipeline.Pipeline", ""),
    "impute": ("impute.SimpleImputer", "statistics_"),
    "scale": ("preprocessing.StandardScaler", "mean_ var_ scale_ n_features_in_"),
    "logistic": ("linear_model.LogisticRegression", _LINEAR),
    "lda": ("discriminant_analysis.LinearDiscriminantAnalysis", _LINEAR),
    "ridge": ("linear_model.RidgeClassifier", ""),
    "ridge regression": ("linear_model.Ridge", _LINEAR),
    "lasso": ("linear_model.Lasso", _LINEAR),
    "knn regressor": ("neighbors.KNeighborsRegressor", ""),
    "extra trees regressor": ("ensemble.ExtraTreesRegressor", ""),
    "svm": ("svm.SVC", ""),
    "knn": ("neighbors.KNeighborsClassifier", ""),
    "extra trees": ("ensemble.ExtraTreesClassifier", ""),
    "random forest": ("ensemble.RandomForestClassifier", ""),
    "gradient boosting": ("ensemble.HistGradientBoostingClassifier", ""),
}
HOMES = {kind: f"beatshape.{home}" for kind, (home, _) in _OURS.items()}
HOMES |= {kind: f"sklearn.{home}" for kind, (home, _) in THEIRS.items()}
FIELDS = {kind: fields.split() for kind, (_, fields) in (_OURS | THEIRS).items()}
_BY_NAME = {home.rpartition(".")[2]: kind for kind, home in HOMES.items()}


def class_of(kind: str) -> Any:
    """A kind's class, which is imported only now."""
    module, _, name = HOMES[kind].rpartition(".")
    return getattr(import_module(module), name)


def kind_of(value: Any) -> str | None:
    """The kind of an object. Our own subclasses count as their base, and nobody else's."""
    ours = type(value).__module__.startswith("beatshape.")
    for base in type(value).__mro__ if ours else [type(value)]:
        if base.__name__ in _BY_NAME and base is class_of(_BY_NAME[base.__name__]):
            return _BY_NAME[base.__name__]
    return None
