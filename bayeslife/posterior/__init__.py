"""What a fit returns, and the questions it answers."""
