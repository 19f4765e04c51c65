"""One process of a shared study. Arguments: storage, study name, strategy, and trials or "hang"."""

import sys
import time

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from dmpsorh_tune import DMPSORHSampler
from tests.sampler.studies import bowl


def open_storage(address):
    return address if "://" in address else JournalStorage(JournalFileBackend(address))


def hang(trial):
    bowl(trial)
    print("mid-trial", flush=True)
    time.sleep(600)


if __name__ == "__main__":
    address, name, strategy, work = sys.argv[1:]
    sampler = DMPSORHSampler(seed=0, strategy=strategy)
    study = optuna.load_study(study_name=name, storage=open_storage(address), sampler=sampler)
    study.optimize(*((hang, 1) if work == "hang" else (bowl, int(work))))
