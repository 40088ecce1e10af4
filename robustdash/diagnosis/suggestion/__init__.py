"""The suggested model: the stated one, with whatever the bulk of the rows demands besides. It judges the rows.

`judge.py` is the way in. `search.py` grows a `Candidate` (candidate.py) for each way to read the response
(readings.py). At each step `menu.py` lists what could be added, `screen.py` says quickly what is worth a fit, and
`voting.py` says whether the bulk has earned it. `observer.py` turns a candidate into arrays.
"""
