"""What every plot is built from: charts, axes, colours, and the board that links charts together."""
