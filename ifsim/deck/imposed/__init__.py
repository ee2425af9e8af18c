"""The keywords that strain a body with no load: temperatures, initial stresses, tendons and stages."""
