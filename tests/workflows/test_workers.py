import cv2


def test_jobs_limit_the_threads_of_opencv_and_give_them_back(run, video_file, monkeypatch):
    seen = set()
    resize = cv2.resize

    def watched(*arguments, **options):
        seen.add(cv2.getNumThreads())
        return resize(*arguments, **options)

    before = cv2.getNumThreads()
    cv2.setNumThreads(4)
    monkeypatch.setattr(cv2, "resize", watched)
    run("motion", video_file, "--jobs", 1)
    after = cv2.getNumThreads()
    cv2.setNumThreads(before)
    assert (seen, after) == ({1}, 4)
