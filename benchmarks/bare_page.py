"""The yardstick for benchmarks/dashboard.py: read a file and draw one scatterplot."""

import pandas as pd
import plotly.express as px
import streamlit as st

st.title("Bare page")
if upload := st.file_uploader("File"):
    frame = pd.read_csv(upload)
    st.plotly_chart(px.scatter(frame, x=frame.columns[0], y=frame.columns[1]))
