"""`fielder token`."""

import getpass
import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from fielder.access.roles import Role
from fielder.cli.common import DATA_DIR, DataDir, Json, example, report, say

app = typer.Typer(help="Make, list and revoke tokens.", epilog=example("fielder token list"))
Name = Annotated[str, Argument(help="Whom or what it is for. The audit trail shows this.")]


def _audit(data_dir: Path, action: str, detail: str) -> None:
    from fielder.access.audit import Audit

    Audit(data_dir).record(f"{getpass.getuser()} (shell)", action, detail)


@app.command(epilog=example("fielder token create bench-pc --role operator"))
def create(
    name: Name,
    role: Annotated[Role, Option(help="What it may do.")] = Role.VIEWER,
    data_dir: DataDir = DATA_DIR,
    as_json: Json = False,
) -> None:
    """Make a token and print it. Only its hash is kept."""
    from fielder.access.tokens import Tokens
    from fielder.folder import prepare_folder

    secret = Tokens(prepare_folder(data_dir)).add(name, role)
    _audit(data_dir, "create token", f"{name} as {role}")
    say("This token is shown only once.")
    report({"name": name, "role": role, "token": secret}, as_json, secret)


@app.command("list", epilog=example("fielder token list"))
def list_tokens(data_dir: DataDir = DATA_DIR, as_json: Json = False) -> None:
    """List the tokens' names and roles."""
    from fielder.access.tokens import Tokens

    tokens = [each.model_dump(mode="json", exclude={"sha256"}) for each in Tokens(data_dir).all()]
    lines = [f"{each['role']:10}{each['created_at'][:10]}  {each['name']}" for each in tokens]
    typer.echo(json.dumps(tokens) if as_json else "\n".join(lines) or "There are no tokens.")


@app.command(epilog=example("fielder token revoke bench-pc"))
def revoke(name: Name, data_dir: DataDir = DATA_DIR, as_json: Json = False) -> None:
    """Revoke a token at once, in a running server too."""
    from fielder.access.tokens import Tokens

    Tokens(data_dir).revoke(name)
    _audit(data_dir, "revoke token", name)
    report({"revoked": name}, as_json, f"{name} is revoked.")
