"""The report's interactive part: its data, packed small, and the Bokeh plots that show them."""
