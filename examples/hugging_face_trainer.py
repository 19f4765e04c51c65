"""Fine-tune a pretrained Transformer through Hugging Face's `Trainer.hyperparameter_search`.

It learns to tell what a support ticket is about, from a few made-up ones. The model is a download
of 90 MB, and is small enough to train on a CPU.
"""

import argparse
import itertools
import tempfile

import optuna
from optuna.trial import TrialState
from transformers import (
    AutoModelForSequenceClassification,
    AutoTokenizer,
    PreTrainedModel,
    PrinterCallback,
    Trainer,
    TrainingArguments,
    logging,
)

from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler

MODEL = "sentence-transformers/all-MiniLM-L6-v2"
TOPICS = {
    "billing": ["invoice", "payment", "refund", "credit card", "receipt", "bill"],
    "delivery": ["parcel", "shipment", "courier", "tracking number", "package", "delivery"],
    "account": ["password", "login", "username", "profile", "sign-in", "passcode"],
}
PHRASES = ["help with my {}", "the {} is wrong", "a question on the {}"]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--trials", type=int, default=8)
args = parser.parse_args()
logging.set_verbosity_error()
logging.disable_progress_bar()
tokenizer = AutoTokenizer.from_pretrained(MODEL)


def tickets(words: slice) -> list[dict]:
    """Return a ticket for each phrase and for some of each topic's words."""
    return [
        {**tokenizer(phrase.format(word)), "label": label}
        for label, topic in enumerate(TOPICS.values())
        for word, phrase in itertools.product(topic[words], PHRASES)
    ]


def model_init() -> PreTrainedModel:
    return AutoModelForSequenceClassification.from_pretrained(MODEL, num_labels=len(TOPICS))


def hp_space(trial: optuna.Trial) -> dict[str, float]:
    return {
        "learning_rate": trial.suggest_float("learning_rate", 1e-6, 1e-2, log=True),
        "weight_decay": trial.suggest_float("weight_decay", 1e-4, 0.3, log=True),
    }


storage = optuna.storages.InMemoryStorage()
with tempfile.TemporaryDirectory() as folder:
    trainer = Trainer(
        model_init=model_init,
        args=TrainingArguments(
            folder,
            num_train_epochs=6,
            per_device_train_batch_size=18,
            eval_strategy="epoch",  # each evaluation is reported to the pruner
            save_strategy="no",
            report_to="none",
            disable_tqdm=True,
            dataloader_pin_memory=False,
        ),
        train_dataset=tickets(slice(4)),
        eval_dataset=tickets(slice(4, None)),  # with words that the training never saw
        processing_class=tokenizer,
    )
    trainer.remove_callback(PrinterCallback)
    best = trainer.hyperparameter_search(
        backend="optuna",
        hp_space=hp_space,
        n_trials=args.trials,
        direction="minimize",  # the validation loss
        # The other arguments go to optuna.create_study.
        sampler=DMPSORHSampler(seed=0),
        pruner=DMPSORHPruner(),
        storage=storage,
        study_name="tickets",
    )

study = optuna.load_study(study_name="tickets", storage=storage)
n_pruned = len(study.get_trials(states=[TrialState.PRUNED]))
assert n_pruned > 0, "the pruner should have stopped the hopeless learning rates"
print(f"Validation loss {best.objective:.3f} with {best.hyperparameters}, {n_pruned} trials pruned")
