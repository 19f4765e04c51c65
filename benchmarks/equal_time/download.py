"""Download the tables from pinned commits of public repositories, and store them as Parquet."""

import argparse
import io
import zipfile
from pathlib import Path
from typing import NamedTuple
from urllib.request import urlopen

import pandas as pd

_HOST = "https://raw.githubusercontent.com"
_PMLB = "EpistasisLab/pmlb/0820182add20998ed3f88b30efd273107286c695/datasets"
_ADULT = "jbrownlee/Datasets/d20fcb6402ae34e653d4513b00f39257bb37ed7f"
_ADULT_COLUMNS = (
    "age workclass fnlwgt education education_num marital_status occupation relationship race sex "
    "capital_gain capital_loss hours_per_week native_country target"
)


class Source(NamedTuple):
    """Where a table comes from. Names of columns are separated by spaces."""

    creators: str
    #: Owner, repository, commit and path.
    file: str
    target: str = "target"
    #: Columns of numbers that stand for categories.
    codes: str = ""
    #: Row numbers, and columns that give the target away.
    dropped: str = ""
    #: The file inside a zip archive.
    member: str | None = None


SOURCES = {
    "adult": Source("Becker and Kohavi, 1996", f"{_ADULT}/adult-{{part}}.csv"),
    "amazon_access": Source(
        "Amazon, on Kaggle, 2013",
        "scott-brown-1/amazon-employee-access/be971a24d663b2d6e68616d4d9afcbfc00cbf5f2"
        "/data/train.csv",
        target="ACTION",
        codes="RESOURCE MGR_ID ROLE_ROLLUP_1 ROLE_ROLLUP_2 ROLE_DEPTNAME ROLE_TITLE "
        "ROLE_FAMILY_DESC ROLE_FAMILY ROLE_CODE",
    ),
    "bike_sharing": Source(
        "Fanaee-T and Gama, 2013",
        "NitinTalluri/Bike-Sharing/b3fd566b72d9e39974ac255a56f1fc281ac68193"
        "/Bike-Sharing-Dataset.zip",
        target="cnt",
        codes="season weekday weathersit",
        dropped="instant dteday casual registered",
        member="Bike-Sharing-Dataset/hour.csv",
    ),
    "california_houses": Source("Pace and Barry, 1997", f"{_PMLB}/537_houses/537_houses.tsv.gz"),
    "credit_default": Source(
        "Yeh and Lien, 2009",
        "manu4xever/UCI_credit_card/4286e864ee5aa73352deea43374d9e35e72dddd0/UCI_Credit_Card.csv",
        target="default_payment_next_month",
        codes="SEX EDUCATION MARRIAGE",
        dropped="ID",
    ),
    "diamonds": Source(
        "Wickham, in ggplot2",
        "mwaskom/seaborn-data/71e2436a092d714350de0fc409ca8a8714e7e78f/diamonds.csv",
        target="price",
    ),
    "hotel_bookings": Source(
        "Antonio, de Almeida and Nunes, 2019",
        "huahanqi/562_Final_Project/b132cf757bf9600e2ddb49527e612bfecccb9e00"
        "/hotel_bookings.csv.zip",
        target="is_canceled",
        codes="agent company",
        dropped="reservation_status reservation_status_date assigned_room_type "
        "required_car_parking_spaces",
        member="hotel_bookings.csv",
    ),
    "letter": Source("Slate and Frey, 1991", f"{_PMLB}/letter/letter.tsv.gz"),
    "protein_casp": Source(
        "Rana, 2013",
        "iamani123/ML1819--task-104--team-15/f7251178dc17a6403890637fbbee141dd57b7a18/CASP.csv",
        target="y",
    ),
    "sleep": Source("not stated in PMLB", f"{_PMLB}/sleep/sleep.tsv.gz"),
}


def _fetch(file: str) -> io.BytesIO:
    with urlopen(f"{_HOST}/{file}") as response:
        return io.BytesIO(response.read())


def _read_adult(file: str) -> pd.DataFrame:
    """Join its two parts, which have no header. The labels of the second end in a full stop."""
    options = {"names": _ADULT_COLUMNS.split(), "skipinitialspace": True, "na_values": "?"}
    parts = [_fetch(file.format(part=part)) for part in ("train", "test")]
    table = pd.concat([pd.read_csv(p, comment="|", **options) for p in parts], ignore_index=True)
    return table.assign(target=table["target"].str.rstrip("."))


def download(name: str) -> pd.DataFrame:
    """Return a table whose label is the column ``target``."""
    source = SOURCES[name]
    if name == "adult":
        table = _read_adult(source.file)
    elif source.member:
        with zipfile.ZipFile(_fetch(source.file)) as archive:
            table = pd.read_csv(archive.open(source.member))
    elif source.file.endswith(".tsv.gz"):
        table = pd.read_csv(_fetch(source.file), sep="\t", compression="gzip")
    else:
        table = pd.read_csv(_fetch(source.file))
    table.columns = table.columns.str.replace(".", "_", regex=False)
    table = table.drop(columns=source.dropped.split()).rename(columns={source.target: "target"})
    for column in [*source.codes.split(), *table.select_dtypes(exclude="number")]:
        table[column] = table[column].map(str, na_action="ignore").astype("category")
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in SOURCES.items():
        table = download(name)
        table.to_parquet(folder / f"{name}.parquet")
        print(f"{name}: {len(table):,} rows ({source.creators})")
