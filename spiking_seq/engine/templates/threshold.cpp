{# Brian2's own threshold test. Few neurons spike, so blocks are first tested as a whole. #}
{# USES_VARIABLES { N } #}
{% extends 'common_group.cpp' %}

{% block maincode %}
    const int _vectorisation_idx = -1;
    {{scalar_code|autoindent}}

    {% set _eventspace = get_array_name(eventspace_variable) %}
    constexpr int _block_size = 32;
    int _count = 0;
    for (int _first = 0; _first < N; _first += _block_size)
    {
        if (_first + _block_size <= N)
        {
            int64_t _any = 0;
            #pragma omp simd reduction(|:_any)
            for (int _member = 0; _member < _block_size; _member++)
                _any |= {{v}}[_first + _member] > v_threshold ? -1 : 0;
            if (!_any)
                continue;
        }
        const int _end = _first + _block_size < N ? _first + _block_size : N;
        for (int _idx = _first; _idx < _end; _idx++)
        {
            {{vector_code|autoindent}}
            if (_cond)
            {
                {{_eventspace}}[_count++] = _idx;
                {{lastspike}}[_idx] = {{t}};
            }
        }
    }
    {{_eventspace}}[N] = _count;
{% endblock %}
