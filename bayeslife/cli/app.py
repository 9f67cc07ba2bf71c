"""The commands, and what becomes of anything that goes wrong in one."""

from __future__ import annotations

import importlib
import os
import sys

import click

import bayeslife
from bayeslife.cli.output import say, write
from bayeslife.errors import BayesLifeError, unknown

_COMMANDS = ("fit", "compare", "plan", "simulate", "study")
_REJECTED, _FAULT, _PIPE_CLOSED = 2, 1, 141


class _Commands(click.Group):
    """Loads a command's module only when that command is wanted."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise unknown("command", cmd_name, _COMMANDS)
        command: click.Command = importlib.import_module(f"bayeslife.cli.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(bayeslife.__version__, message="bayeslife %(version)s")
def app() -> None:
    """Bayesian analysis of censored and accelerated life tests.

    \b
    Try: bayeslife fit --example xiong_stop_8 --model exponential --ordered
    """


def run(arguments: list[str]) -> int:
    """Run one command line. Bad input gives one message and the status 2."""
    try:
        with app.make_context("bayeslife", list(arguments), obj=arguments) as context:
            app.invoke(context)
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        write(f"{error.format_message()}\n")
    except click.ClickException as error:
        return _stop(f"{error.format_message()} See --help.", _REJECTED)
    except BayesLifeError as error:
        return _stop(error.message.in_shell, _REJECTED)
    except MemoryError:
        return _stop("There is not enough memory. Ask for fewer draws or units.", _REJECTED)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        return _stop(
            f"bayeslife itself failed ({type(error).__name__}: {error}). Please report this, with the "
            "traceback that `python -X dev -m bayeslife ...` shows.",
            _FAULT,
        )
    return 0


def _stop(message: str, status: int) -> int:
    say("Error", message)
    return status
