"""One AWS call, with the credentials that SAM would use: `call.py SERVICE OPERATION < input.json`."""

import json
import sys

import boto3
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, NoRegionError


def call(service: str, operation: str, parameters: dict[str, object]) -> object:
    """Returns AWS's reply, or its error under the key `Refusal`. Exits if the call cannot be made."""
    try:
        return getattr(boto3.client(service), operation)(**parameters)
    except ClientError as error:
        return {"Refusal": error.response["Error"]}
    except NoCredentialsError:
        sys.exit("no AWS credentials were found: set AWS_PROFILE, or sign in with the AWS CLI")
    except NoRegionError:
        sys.exit("no AWS region is set: set AWS_REGION")
    except BotoCoreError as error:
        sys.exit(str(error))


def main() -> None:
    service, operation = sys.argv[1:]
    json.dump(call(service, operation, json.load(sys.stdin)), sys.stdout, default=str)


if __name__ == "__main__":
    main()
