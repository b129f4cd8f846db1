"""Delimited text as people and loggers really save it.

- Encoding: UTF-8, UTF-16 or UTF-32. A legacy code page is guessed, with a warning if any letter depends on
  the guess.
- Separator: comma, semicolon, tab, bar or spaces, with quotes, a `sep=` line and any line end.
- Numbers: a decimal point or comma, exponents, and marks between thousands.
- Above the data: titles, settings, comments, a row of groups and a row of units. A unit that is stated beside
  a scale factor is not used.
- Names: a row with a name for each column, a time's name over the times, and no setting or sentence. A label
  such as `Columns:` is skipped. Without such a row the channels are `ch1`, `ch2` and so on. Where spaces
  separate the columns and there are no times, a title directly above the data with one word for each column
  is mistaken for their names.
- Among the data: blank lines, comments and repeats of the header are skipped. Any other text in a column of
  numbers is an error that names its line.
- Below the data: a footer or a cut last row is left out, with a warning. A last number that was cut short is
  noticed only if it has no line end, has another form than the numbers above it, and lies outside their
  range.
- A slow channel may leave its cells empty or end the row early. It stays on the table's grid, with NaN
  between its readings.
"""
