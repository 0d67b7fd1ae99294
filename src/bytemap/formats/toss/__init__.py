"""The target catalogue of TOSS, a set of programs that planned observations from orbit."""
