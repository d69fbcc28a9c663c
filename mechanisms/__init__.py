from .errors import BurnlabError, InputError, RunError

__all__ = ["BurnlabError", "InputError", "RunError"]
