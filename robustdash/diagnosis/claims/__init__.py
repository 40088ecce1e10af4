"""Whether a conclusion survives: one claim, estimated under every reasonable treatment of the rows.

| Module           | Has                                                                     |
|------------------|-------------------------------------------------------------------------|
| `question.py`    | What the user asks: the claim's key, and the options of the rules       |
| `table.py`       | The table and the rows that claims are made in                          |
| `claim.py`       | What every kind of claim can do                                         |
| `simple.py`      | Means, differences and correlations                                     |
| `model.py`       | The regression's columns, for the table as it came or as mended         |
| `of_model.py`    | Coefficients, differences and whole effects of that regression          |
| `model_words.py` | Those claims in words                                                   |
| `model_menu.py`  | Those that a regression offers, and the one that a key names            |
| `repeats.py`     | The subjects whose rows aren't independent, and other IDs               |
| `menu.py`        | The claims on offer, the likeliest one, and the claim that a key names  |
| `rules.py`       | The rules for leaving rows out that people preregister                  |
| `treatments.py`  | The claim under each treatment                                          |
| `fewest.py`      | The fewest rows or subjects that overturn it                            |
"""
