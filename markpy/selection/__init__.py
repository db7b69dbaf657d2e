"""Sets of models: fitting, ranking, averaging and prediction."""
