import fuzz


def test_damaged_files_give_a_result_or_a_clean_error(tmp_path):
    results = sum(fuzz.check(seed, tmp_path) for seed in range(1000))
    assert results > 200  # or else the damage would be too heavy to reach the readers' depths
