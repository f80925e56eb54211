"""AWS calls, with the credentials that SAM would use. Each line of input is a call, and gets a line of output."""

import base64
import functools
import json
import sys
from typing import Any

import boto3
from boto3.exceptions import Boto3Error
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, NoRegionError
from botocore.response import StreamingBody

client = functools.cache(boto3.client)


def call(service: str, operation: str, parameters: dict[str, object]) -> object:
    """Returns AWS's reply, or its error under the key `Refusal`, or under `Failure` why the call was not made."""
    try:
        return getattr(client(service), operation)(**parameters)
    except ClientError as error:
        return {"Refusal": error.response["Error"]}
    except NoCredentialsError:
        return {"Failure": "no AWS credentials were found: set AWS_PROFILE, or sign in with the AWS CLI"}
    except NoRegionError:
        return {"Failure": "no AWS region is set: set AWS_REGION"}
    except (BotoCoreError, Boto3Error, OSError) as error:
        return {"Failure": str(error)}


def encode(value: object) -> object:
    """Writes what JSON has no type for. Binary data becomes `{"$base64": text}`, which `decode` reads back."""
    if isinstance(value, bytes):
        return {"$base64": base64.b64encode(value).decode()}
    if isinstance(value, StreamingBody):
        return value.read().decode(errors="replace")
    return str(value)


def decode(value: dict[str, Any]) -> object:
    text = value.get("$base64")
    return base64.b64decode(text) if isinstance(text, str) else value


def main() -> None:
    for line in sys.stdin.buffer:
        print(json.dumps(call(*json.loads(line, object_hook=decode)), default=encode), flush=True)


if __name__ == "__main__":
    main()
