def print_report(rows):
    for r in rows[-48:]: print(r['task'],r['tuner'],r['seconds'],max(s for s in r['scores'] if s is not None))
