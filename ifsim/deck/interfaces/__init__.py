"""The keywords that join by a law: springs, bond, cohesive joints and contact."""
