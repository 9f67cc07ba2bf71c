"""From a file, a workbook or a DataFrame to a `Table` of cells under headers. No column has a role yet."""
