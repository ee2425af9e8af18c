"""The keywords that strain a body with no load: temperatures, initial stresses and stages."""
