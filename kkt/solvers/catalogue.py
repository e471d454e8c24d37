def size_refusal(solver: str, variables: int, nonzeros: int = 0) -> str | None:
    if solver == "path" and (variables > 300 or nonzeros > 2000):
        return "Too large for PATH without a licence. Use the embedded solver."
    return None
