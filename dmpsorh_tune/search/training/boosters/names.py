"""What LightGBM, XGBoost and CatBoost do not declare: their parameters' other names and types.

Each string holds the names of one parameter, the main one first.
"""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dmpsorh_tune._common import class_names
from dmpsorh_tune.search.any_estimator import constructor_parameters


@dataclass(frozen=True)
class Names:
    """One library's parameters that take `fractions`, those that take `counts`, and `others`."""

    package: str
    fractions: list[str]
    counts: list[str]
    others: list[str]

    @cached_property
    def _groups(self) -> dict[str, tuple[list[str], bool | None]]:
        kinds = [(self.fractions, True), (self.counts, False), (self.others, None)]
        lines = [(line.split(), kind) for group, kind in kinds for line in group]
        return {name: (names, kind) for names, kind in lines for name in names}

    def aliases(self, name: str) -> list[str]:
        """Return all the names of a parameter."""
        return self._groups.get(name, ([name], None))[0]

    def takes_fractions(self, name: str) -> bool | None:
        """Tell whether a parameter takes fractions. None if it is not known to take numbers."""
        return self._groups.get(name, ([name], None))[1]

    def known_names(self, estimator: Any) -> set[str] | None:
        """Return every name that the library reads, or None if it will not tell."""
        names = {*self._groups, *constructor_parameters(estimator)}
        if self.package == "lightgbm":
            try:  # private, so a new version may lack it
                table = sys.modules["lightgbm.basic"]._ConfigAliases._get_all_param_aliases()
            except (AttributeError, KeyError):
                return None
            names = names.union(*table.values())
        return names - {"self", "kwargs"}


_LIBRARIES = [
    Names(
        "lightgbm",
        fractions=[
            "learning_rate eta shrinkage_rate",
            "min_sum_hessian_in_leaf min_hessian min_sum_hessian min_child_weight "
            "min_sum_hessian_per_leaf",
            "bagging_fraction bagging sub_row subsample",
            "pos_bagging_fraction pos_bagging pos_sub_row pos_subsample",
            "neg_bagging_fraction neg_bagging neg_sub_row neg_subsample",
            "feature_fraction sub_feature colsample_bytree",
            "feature_fraction_bynode colsample_bynode sub_feature_bynode",
            "max_delta_step max_leaf_output max_tree_output",
            "lambda_l1 reg_alpha l1_regularization",
            "lambda_l2 lambda reg_lambda l2_regularization",
            "min_gain_to_split min_split_gain",
            "drop_rate rate_drop",
            "monotone_penalty mc_penalty ms_penalty monotone_splits_penalty",
            "early_stopping_min_delta",
            "linear_lambda",
            "skip_drop",
            "top_rate",
            "other_rate",
            "cat_l2",
            "cat_smooth",
            "refit_decay_rate",
            "cegb_tradeoff",
            "cegb_penalty_split",
            "path_smooth",
            "scale_pos_weight",
            "sigmoid",
            "alpha",
            "fair_c",
            "poisson_max_delta_step",
            "tweedie_variance_power",
            "lambdarank_position_bias_regularization",
        ],
        counts=[
            "num_iterations n_iter nrounds max_iter num_tree num_round num_trees num_rounds "
            "n_estimators num_iteration num_boost_round",
            "num_leaves max_leaf num_leaf max_leaves max_leaf_nodes",
            "min_data_in_leaf min_data min_samples_leaf min_child_samples min_data_per_leaf",
            "bagging_freq subsample_freq",
            "max_bin max_bins",
            "max_depth",
            "min_data_in_bin",
            "min_data_per_group",
            "max_cat_threshold",
            "max_cat_to_onehot",
            "max_drop",
        ],
        others=[
            "boosting boost boosting_type",
            "extra_trees extra_tree",
        ],
    ),
    Names(
        "xgboost",
        fractions=[
            "learning_rate eta",
            "gamma min_split_loss",
            "reg_lambda lambda",
            "reg_alpha alpha",
            "rate_drop",
            "skip_drop",
            "tweedie_variance_power",
            "huber_slope",
            "quantile_alpha",
            "expectile_alpha",
            "aft_loss_distribution_scale",
            "lambdarank_bias_norm",
            "sparse_threshold",
        ],
        counts=[
            "top_k",
            "num_class",
            "num_target",
            "max_cached_hist_node",
            "lambdarank_num_pair_per_sample",
        ],
        others=[
            "random_state seed",
            "n_jobs nthread",
            "one_drop",
            "sample_type",
            "normalize_type",
            "updater",
            "refresh_leaf",
            "process_type",
            "feature_selector",
            "aft_loss_distribution",
            "lambdarank_pair_method",
            "lambdarank_normalization",
            "lambdarank_score_normalization",
            "lambdarank_unbiased",
            "ndcg_exp_gain",
            "seed_per_iteration",
            "disable_default_eval_metric",
            "default_direction",
        ],
    ),
    Names(
        "catboost",
        fractions=[
            "learning_rate eta",
            "l2_leaf_reg reg_lambda",
            "rsm colsample_bylevel",
            "subsample",
            "random_strength",
            "bagging_temperature",
            "model_size_reg",
            "mvs_reg",
            "od_pval",
            "scale_pos_weight",
            "fold_len_multiplier",
            "model_shrink_rate",
            "diffusion_temperature",
            "penalties_coefficient",
            "target_border",
            "eval_fraction",
            "sparse_features_conflict_fraction",
        ],
        counts=[
            "iterations n_estimators num_boost_round num_trees",
            "depth max_depth",
            "border_count max_bin",
            "max_leaves num_leaves",
            "min_data_in_leaf min_child_samples",
            "od_wait early_stopping_rounds",
            "leaf_estimation_iterations",
            "one_hot_max_size",
            "max_ctr_complexity",
        ],
        others=[
            "random_seed random_state",
        ],
    ),
]


def names_of(estimator: Any) -> Names | None:
    """Return those of the library that an estimator, or a class that it inherits, comes from."""
    return next((b for b in _LIBRARIES if class_names(estimator, b.package)), None)
