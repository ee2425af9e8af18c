"""The keywords that join by a law: springs, bond, tendons, cohesive joints and contact."""
