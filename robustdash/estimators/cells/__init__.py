"""The adaptive model: each cell judged by what the rest of its row predicts, and by its column's own tail.

Arrays are columns by rows, with NaN for a gap. A category numbers its rows' levels from 0.
"""
