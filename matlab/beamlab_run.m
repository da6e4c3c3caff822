function [result, details] = beamlab_run(spec, varargin)
%BEAMLAB_RUN Runs a beamlab job from MATLAB or Octave, without a server.
%   RESULT = BEAMLAB_RUN(SPEC) runs a struct, a preset's name or a .json file. RESULT has
%   labels, and snr_db, ber, rate and the like as curves x points. RESULT.precoders holds each
%   codebook that the run made, as M x L x K, in a cell for each point or designed codebook.
%   RESULT.codebooks holds the same as structs of precoders, encoder (the index rule), trained_on
%   and designed_for, the last three as JSON text. They can be saved for another session.
%
%   With keep_samples true in a struct, RESULT.samples has a struct of each sample's outcome for
%   each point. Its sample and indices count from 0.
%
%   In a struct, channel.set may be the channels themselves (M x S, R x M x S or R x M x F x S),
%   and precoding.id or start_from such a struct, or the precoders (M x L x K, or M x K beams).
%   Precoders that a run of this session trained keep those three; give
%   struct('precoders', W) to do without. A containers.Map stands for a struct whose field names
%   have dots, such as a curve's each.
%
%   With the scheme given, precoding.id may be a precoder for each sample of channel.set, as
%   S x subbands x M x L.
%
%   BEAMLAB_RUN(SPEC, '-o', 'figure.pdf', '--workers', 4) passes flags to "beamlab run".
%
%   [RESULT, DETAILS] = BEAMLAB_RUN(...) gives the whole JSON result too.
%
%   The program is getenv('BEAMLAB_BIN'), or else beamlab on the system's path.

    folder = tempname();
    mkdir(folder);
    cleanup = onCleanup(@() remove(folder));
    in = @(name) fullfile(folder, name);

    flags = cellfun(@flag_text, varargin, 'UniformOutput', false);
    if isstruct(spec) || isa(spec, 'containers.Map')
        [text, arrays] = encode(spec, '', folder, {});
        write_text(in('spec.json'), text);
        write_codebooks(arrays, folder, flags);
        words = {in('spec.json')};
    elseif any(char(spec) == '.')
        words = {char(spec)};
    else
        words = {'--preset', char(spec)};
    end
    codebooks = flags(find(strcmp(flags(1:end - 1), '--codebooks'), 1) + 1);
    if isempty(codebooks)
        codebooks = {folder};
        words = [words, {'--codebooks', folder}];
    elseif ~isempty(dir(in('codebook*.mat')))
        error('beamlab:input', 'give precoders as arrays or through --codebooks, not both');
    end
    keeps_samples = exist('text', 'var') && ~isempty(regexp(text, '"keep_samples":(true|1)', 'once'));
    if keeps_samples
        words = [words, {'--samples', in('samples.mat')}];
    end
    program = getenv('BEAMLAB_BIN');
    if isempty(program)
        program = 'beamlab';
    end
    words = [{program, 'run'}, words, flags, {'-o', in('result.mat'), '-o', in('result.json')}];
    [status, messages] = execute(words, folder);
    if any(status == [126, 127, 9009])
        error('beamlab:missing', 'cannot run %s; set BEAMLAB_BIN to its path', program);
    elseif status == 130 && exist(in('result.mat'), 'file')
        warning('beamlab:warning', 'interrupted: the result holds what was computed');
    elseif status ~= 0
        error('beamlab:failed', '%s', regexprep(messages, '^(.*\n)?error: ', '', 'once'));
    end
    for found = regexp(messages, '^warning: ([^\r\n]*)', 'tokens', 'lineanchors')
        warning('beamlab:warning', '%s', found{1}{1});
    end

    result = load(in('result.mat'));
    details = jsondecode(read_text(in('result.json')));
    if isfield(result, 'id')
        ids = result.id;
    else
        ids = result.codebook;
    end
    [distinct, ~, position] = unique(ids);
    [arrays, made] = cellfun(@(id) read_codebook(codebooks{1}, id), distinct, 'UniformOutput', false);
    result.precoders = reshape(arrays(position), size(ids));
    result.codebooks = reshape(made(position), size(ids));
    if keeps_samples
        result.samples = read_samples(folder, size(ids));
    end
end

function samples = read_samples(folder, shape)
    samples = cell(shape);
    for at = 1:numel(samples)
        [curve, point] = ind2sub(shape, at);
        file = fullfile(folder, sprintf('samples-%d-%d.mat', curve - 1, point - 1));
        if isscalar(samples)
            file = fullfile(folder, 'samples.mat');
        end
        if exist(file, 'file')
            samples{at} = load(file);
        end
    end
end

function [text, arrays] = encode(value, path, folder, arrays)
% JSON. jsonencode would write Inf and NaN as null, refuse complex numbers and drop digits.
    if isa(value, 'string')
        value = convertStringsToChars(value);
    end
    is_array = isnumeric(value) && ~isempty(value);
    is_codebook = ~isempty(regexp(path, '\.(id|start_from)$', 'once')) && ...
                  (is_array || (isstruct(value) && isscalar(value)));
    if is_codebook || (is_array && ~isempty(regexp(path, '\.set$', 'once')))
        [text, arrays] = store(value, path, folder, arrays);
    elseif ischar(value) && size(value, 1) <= 1
        text = jsonencode(value);
    elseif isa(value, 'containers.Map') || (isstruct(value) && isscalar(value))
        if isstruct(value)
            [names, items] = deal(fieldnames(value), struct2cell(value));
        else
            [names, items] = deal(keys(value), values(value));
        end
        is_given = any(strcmp(names(:), 'scheme') & cellfun(@(item) isequal(item, 'given'), items(:)));
        for at = 1:numel(items)
            if is_given && strcmp(names{at}, 'id') && isnumeric(items{at})
                % They are a file beside the spec, as a set is.
                [item, arrays] = store(items{at}, '.set', folder, arrays);
                items{at} = ['"id":' item];
                continue
            end
            [item, arrays] = encode(items{at}, [path '.' names{at}], folder, arrays);
            items{at} = [jsonencode(names{at}) ':' item];
        end
        text = ['{' strjoin(items(:)', ',') '}'];
    elseif iscell(value) || ~isscalar(value)
        if ischar(value)
            value = cellstr(value);
        elseif ~isvector(value) && (isnumeric(value) || islogical(value))
            value = num2cell(value, 2:ndims(value));
        elseif ~iscell(value)
            value = num2cell(value);
        end
        for at = 1:numel(value)
            [value{at}, arrays] = encode(value{at}, path, folder, arrays);
        end
        text = ['[' strjoin(value(:)', ',') ']'];
    elseif islogical(value)
        text = mat2str(value);
    elseif ~isnumeric(value) || ~isfinite(value)
        error('beamlab:input', '%s holds something other than text or finite numbers', path(2:end));
    elseif imag(value) == 0
        text = number_text(real(value));
    elseif ~isempty(regexp(path, '\.correlation$', 'once'))
        text = ['[' number_text(real(value)) ',' number_text(imag(value)) ']'];
    else
        error('beamlab:input', '%s is complex; only a correlation matrix may be', path(2:end));
    end
end

function [text, arrays] = store(value, path, folder, arrays)
% Equal arrays share a file, so that curves which name one set are seen to.
    is_set = ~isempty(regexp(path, '\.set$', 'once'));
    if is_set
        variables.array = value;
    else
        variables = codebook_variables(value, path);
    end
    at = find(cellfun(@(known) isequal(known, variables), arrays), 1);
    if isempty(at)
        arrays{end + 1} = variables;
        at = numel(arrays);
    end
    if is_set
        name = fullfile(folder, sprintf('channels%d.mat', at));
        if ~exist(name, 'file')
            save(name, '-struct', 'variables', '-v6');
        end
    else
        name = sprintf('codebook%d', at);
    end
    text = jsonencode(name);
end

function write_codebooks(arrays, folder, flags)
% Unless FLAGS give another layout, precoders are saved as in export.mat, whose axes beamlab does
% not guess. A flag of our own would apply to staged codebooks too, which refuse it.
    is_set = cellfun(@(variables) isfield(variables, 'array'), arrays);
    names = regexprep(flags, '=.*', '');
    has_layout = any(ismember(names, {'--codebook-axes', '--rows', '--parts', '--index-columns'})) || ...
                 (any(strcmp(names, '--axes')) && ~any(is_set));
    for at = find(~is_set)
        variables = arrays{at};
        if ~has_layout && isfield(variables, 'precoders') && ndims(variables.precoders) <= 3
            W = full(double(variables.precoders));
            if ismatrix(W)
                W = permute(W, [1, 3, 2]);
            end
            variables.precoders = complex(real(W), imag(W));
            [variables.id, variables.version] = deal('none');
            if ~isfield(variables, 'encoder')
                variables.encoder = '{}';
            end
        end
        save(fullfile(folder, sprintf('codebook%d.mat', at)), '-struct', 'variables', '-v6');
    end
end

function variables = codebook_variables(codebook, path)
% What a codebook's file holds. Bare precoders regain what the run that trained them knew.
    if isnumeric(codebook)
        codebook = recall(codebook);
    elseif any(isfield(codebook, {'staged', 'a_bits', 'joint', 'signatures'}))
        variables = codebook;
        return
    elseif ~isfield(codebook, 'precoders') || ~isnumeric(codebook.precoders)
        error('beamlab:input', '%s is a struct without an array named precoders', path(2:end));
    end
    variables.precoders = codebook.precoders;
    for name = {'encoder', 'trained_on', 'designed_for'}
        if isfield(codebook, name{1}) && ~isempty(codebook.(name{1}))
            text = codebook.(name{1});
            if ~ischar(text) && ~isa(text, 'string')
                error('beamlab:input', '%s.%s is not JSON text', path(2:end), name{1});
            end
            variables.(name{1}) = char(text);
        end
    end
end

function codebook = recall(precoders, trained)
% The codebook last trained with these precoders, or else they alone. TRAINED is kept as that one.
    persistent known
    if isempty(known)
        known = {};
    end
    is_same = cellfun(@(one) isequal(one.precoders, precoders), known);
    if nargin > 1
        known = [known(~is_same), {trained}];
    elseif any(is_same)
        codebook = known{is_same};
    else
        codebook.precoders = precoders;
    end
end

function text = number_text(number)
% Whole numbers in full, since flags take no exponent. Others in the fewest digits that are exact.
    if isinteger(number) && number < 0
        text = sprintf('%d', number);
    elseif isinteger(number)
        text = sprintf('%u', number);
    elseif number == round(number) && abs(number) < 2^64
        text = sprintf('%.0f', number);
    else
        for digits = 6:17
            text = sprintf('%.*g', digits, number);
            if cast(str2double(text), class(number)) == number
                break
            end
        end
    end
end

function text = flag_text(value)
    if islogical(value)
        text = mat2str(value);
    elseif iscell(value)
        text = strjoin(cellfun(@flag_text, value(:)', 'UniformOutput', false), ',');
    elseif isnumeric(value) && ~isreal(value)
        error('beamlab:input', 'a flag is complex: %s', mat2str(value));
    elseif isnumeric(value)
        text = strjoin(arrayfun(@number_text, value(:)', 'UniformOutput', false), ',');
    else
        text = char(value);
    end
end

function [precoders, codebook] = read_codebook(folder, id)
    [precoders, codebook] = deal([]);
    file = fullfile(folder, [id '.json']);
    if isempty(id) || ~exist(file, 'file')
        return
    end
    text = read_text(file);
    record = jsondecode(text);
    kinds = intersect({'staged', 'joint'}, fieldnames(record));
    if ~isempty(kinds)
        codebook = struct(kinds{1}, member_text(text, kinds{1}), 'trained_on', member_text(text, 'trained_on'), ...
                          'designed_for', member_text(text, 'designed_for'));
        return
    end
    parts = permute(record.precoders, [2, 3, 1, 4]);
    precoders = complex(parts(:, :, :, 1), parts(:, :, :, 2));
    codebook = struct('precoders', precoders, 'encoder', member_text(text, 'encoder'), ...
                      'trained_on', member_text(text, 'trained_on'), ...
                      'designed_for', member_text(text, 'designed_for'));
    if isfield(record, 'origin') && strcmp(record.origin, 'design')
        recall(precoders, codebook);
    end
end

function text = member_text(json, name)
% An object or a list in a JSON object, as written: decoding would lose digits and lists of one.
    plain = regexprep(json, '\\.', '__');
    is_bare = mod(cumsum(plain == '"'), 2) == 0;
    depth = cumsum(is_bare .* (ismember(plain, '{[') - ismember(plain, '}]')));
    starts = regexp(plain, ['"' name '"\s*:\s*[{[]'], 'end');
    first = starts(find(depth(starts) == 2, 1));
    text = '';
    if ~isempty(first)
        text = json(first:first - 1 + find(depth(first:end) == 1, 1));
    end
end

function text = read_text(name)
    file = fopen(name, 'r');
    text = native2unicode(fread(file, [1, Inf], '*uint8'), 'UTF-8');
    fclose(file);
end

function write_text(name, text)
    file = fopen(name, 'w');
    fwrite(file, unicode2native(text, 'UTF-8'));
    fclose(file);
end

function [status, messages] = execute(words, folder)
% The exit status of a command, and its standard error.
    [log_file, script] = deal(fullfile(folder, 'log'), fullfile(folder, 'run.sh'));
    command = [strjoin(cellfun(@quote, words, 'UniformOutput', false), ' ') ' 2>' quote(log_file)];
    if ~ispc
        % MATLAB uses the user's own shell, and tcsh has no 2>.
        write_text(script, ['exec ' command]);
        command = ['exec /bin/sh ' quote(script)];
    end
    [status, ~] = system(command);
    % Under Jupyter, CLICOLOR_FORCE makes the program colour its errors.
    messages = strtrim(regexprep(read_text(log_file), [char(27) '\[[0-9;]*m'], ''));
end

function word = quote(word)
    if ~ispc
        % tcsh reads ! even between quotes.
        word = ['''' strrep(strrep(word, '''', '''\'''''), '!', '''\!''') ''''];
    elseif any(word == '"' | word == '%')
        error('beamlab:input', 'Windows cannot pass on a quote or a percent sign, as in %s', word);
    else
        word = ['"' regexprep(word, '(\\+)$', '$1$1') '"'];
    end
end

function remove(folder)
    for entry = dir(folder)'
        if ~entry.isdir
            delete(fullfile(folder, entry.name));
        end
    end
    rmdir(folder);
end
