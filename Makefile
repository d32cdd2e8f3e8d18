.PHONY: demo test

demo test:
	python3 tools/dev.py $@
